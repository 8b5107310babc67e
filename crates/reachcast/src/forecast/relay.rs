//! Working through the gauges of a river, each after those above it.

use std::ops::ControlFlow;

use rayon::prelude::*;
use reachcast_forecast::{Forecast, Outlooks};

use super::site::Site;
use crate::forecaster::Above;
use crate::{Error, Progress, Watch};

/// What a site hands to the one below.
#[derive(Clone)]
pub(crate) struct Handed {
    /// Its forecast from every row.
    pub outlooks: Outlooks,
    /// The last of those for each member of an ensemble.
    pub members: Vec<Forecast>,
}

/// A site's turn.
pub(crate) struct Turn<'a> {
    pub site: &'a Site,
    pub above: &'a Above<'a>,
    /// In the order of `above`.
    pub members: Vec<&'a [Forecast]>,
    /// Whether a site below would take its forecasts.
    pub has_below: bool,
}

/// Does `work` for each site, with the item that is its own; tributaries run side by side. A site
/// below one that fails or hands nothing down makes its own forecast of that gauge.
pub(crate) fn in_order<I: Send, T: Send>(
    sites: &[Site],
    items: Vec<I>,
    work: impl Fn(Turn, I) -> Result<(T, Option<Handed>), Error> + Sync,
) -> Vec<Result<T, Error>> {
    let feeders = |at: usize| sites[at].inputs.iter().filter_map(|input| input.site);
    let (mut waves, mut has_below) = (vec![0; sites.len()], vec![false; sites.len()]);
    for at in 0..sites.len() {
        for from in feeders(at) {
            (waves[at], has_below[from]) = (waves[at].max(waves[from] + 1), true);
        }
    }
    let mut waiting: Vec<(usize, I)> = items.into_iter().enumerate().collect();
    waiting.sort_by_key(|(at, _)| std::cmp::Reverse(waves[*at]));
    let (mut handed, mut outcomes) = (vec![None::<Handed>; sites.len()], Vec::new());
    while let Some(&(last, _)) = waiting.last() {
        let wave = waiting.split_off(waiting.partition_point(|(at, _)| waves[*at] > waves[last]));
        let one = |(at, item): (usize, I)| {
            let inputs = sites[at].inputs.iter();
            let above = inputs.filter_map(|it| Some((&*it.header, handed[it.site?].as_ref()?)));
            let (above, members): (Vec<_>, _) = above
                .map(|(header, it)| ((header, &it.outlooks), &it.members[..]))
                .unzip();
            let turn = Turn {
                site: &sites[at],
                above: &above,
                members,
                has_below: has_below[at],
            };
            (at, work(turn, item))
        };
        let done: Vec<_> = wave.into_par_iter().with_max_len(1).map(one).collect();
        for (at, outcome) in done {
            feeders(at).for_each(|from| handed[from] = None);
            let outcome = outcome.map(|(result, own)| {
                handed[at] = own;
                result
            });
            outcomes.push((at, outcome));
        }
    }
    outcomes.sort_by_key(|(at, _)| *at);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}

/// A watch for a piece of work that is this `share` of what `watch` is told of.
pub(super) fn share_of(watch: Watch, share: f64) -> impl Fn(&Progress) -> ControlFlow<()> + Sync {
    move |progress| watch(&progress.with_share(share * progress.share))
}
