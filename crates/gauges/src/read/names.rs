//! What the words of a header say about its column.

fn has_word(name: &str, list: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    words.any(|word| list.split(' ').any(|listed| listed == word))
}

/// Whether the name is one for discharge.
pub fn is_flow(name: &str) -> bool {
    const FLOW: &str = "q flow flows discharge streamflow inflow outflow runoff abfluss durchfluss \
        zufluss débit debit caudal portata vazão vazao debiet afvoer qobs qsim routed";
    has_word(name, FLOW) && !is_other(name)
}

/// Whether the name is one for something that is not discharge.
pub fn is_other(name: &str) -> bool {
    const OTHER: &str = "stage level height depth wasserstand hauteur niveau nivel temperature temp \
        rain rainfall precipitation precip niederschlag flag flags quality qualifier code qcode cd \
        status statut grade symbol sym approval id lat lon latitude longitude";
    has_word(name, OTHER)
}
