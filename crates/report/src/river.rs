//! A river as a diagram: a row for each node, flowing down the page, so that any river fits any width.

use std::cmp::Reverse;

use reachcast::network::Network;

use crate::colours::{BLUE, GREY, GRID, INK, INNER_BAND, MUTED, VERMILION};
use crate::element::Element;
use crate::plot::Canvas;
use crate::words::shortened;

/// Of a larger river, only the nodes that drain the most are drawn.
const MOST_NODES: usize = 300;
const ROW: f64 = 46.0;
const LANE: f64 = 24.0;
/// Room for the heading of the bars.
const TOP: f64 = 26.0;
/// Where the bars begin and end, as shares of the width.
const BARS: [f64; 2] = [0.44, 0.92];

#[derive(Clone, Debug)]
pub struct River {
    rows: Vec<Row>,
    /// What the bars measure.
    measure: String,
    nodes: usize,
}

#[derive(Clone, Debug)]
struct Row {
    name: String,
    station: Station,
    lane: usize,
    /// The nodes that it drains, itself among them.
    drained: usize,
    /// The rows that flow into it.
    above: Vec<usize>,
}

/// What a row says of its node.
#[derive(Clone, Debug)]
pub struct Station {
    pub state: State,
    /// A few words, which must fit a phone.
    pub detail: String,
    /// The length of its bar, from 0 to 1, and the figure beside it.
    pub bar: Option<(f64, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    /// It has no result, and needs none.
    Plain,
    Done,
    /// With what is the matter, for the caption.
    Alarming(&'static str),
    Failed,
}

impl Station {
    pub fn new(state: State, detail: impl Into<String>) -> Self {
        Self {
            state,
            detail: detail.into(),
            bar: None,
        }
    }

    pub fn bar(mut self, share: Option<f64>, figure: String) -> Self {
        self.bar = share
            .filter(|share| share.is_finite())
            .map(|share| (share.clamp(0.0, 1.0), figure));
        self
    }
}

/// The number of nodes that each node drains, itself among them.
pub fn drained(network: &Network) -> Vec<usize> {
    let mut drained = vec![1; network.names().len()];
    for (upper, lower) in network.links() {
        drained[lower] += drained[upper];
    }
    drained
}

impl River {
    pub fn new(
        network: &Network,
        measure: impl Into<String>,
        station: impl Fn(usize) -> Station,
    ) -> Self {
        let drained = drained(network);
        let mut largest: Vec<usize> = (0..drained.len()).collect();
        largest.sort_by_key(|&node| Reverse(drained[node]));
        largest.truncate(MOST_NODES);
        let row = |node: usize, lane, above| Row {
            name: network.names()[node].clone(),
            station: station(node),
            lane,
            drained: drained[node],
            above,
        };
        let above = |lower| {
            largest
                .iter()
                .copied()
                .filter(|&node| network.below(node) == lower)
                .collect::<Vec<_>>()
        };
        let mut rows = Vec::new();
        for outlet in above(None) {
            place(outlet, 0, &above, &row, &mut rows);
        }
        Self {
            rows,
            measure: measure.into(),
            nodes: drained.len(),
        }
    }

    /// Whether it fits a few screens.
    pub fn is_short(&self) -> bool {
        self.rows.len() <= 30
    }

    pub fn caption(&self) -> String {
        let mut caption =
            "Water flows down the page, not to scale; branches between two nodes are in no order."
                .to_owned();
        if self.rows.len() < self.nodes {
            caption += &format!(
                " These are the {MOST_NODES} of {} nodes that drain the most.",
                self.nodes
            );
        }
        let alarms = self.rows.iter().find_map(|row| match row.station.state {
            State::Alarming(matter) => Some(format!(" An exclamation mark means that {matter}.")),
            _ => None,
        });
        caption + &alarms.unwrap_or_default()
    }

    /// The diagram for a page.
    pub fn fluid(&self) -> Element {
        let svg = Element::new("svg")
            .set("width", "100%")
            .set("height", self.height())
            .set("role", "img");
        svg.set("aria-label", "The river")
            .with(self.parts(Canvas::Fluid, 0.0))
    }

    /// The diagram for a sheet, and its height.
    pub fn fixed(&self, left: f64, width: f64) -> (Element, f64) {
        (
            Element::new("g").with(self.parts(Canvas::Fixed { left, width }, left)),
            self.height(),
        )
    }

    fn height(&self) -> f64 {
        TOP + ROW * self.rows.len() as f64
    }

    fn parts(&self, canvas: Canvas, left: f64) -> [Element; 3] {
        let x = |lane: usize| left + LANE * (lane as f64 + 0.6);
        let y = |row: usize| TOP + ROW * (row as f64 + 0.4);
        let lanes = self.rows.iter().map(|row| row.lane + 1).max().unwrap_or(0);
        let words_x = format!("{:.1}", x(lanes));
        let (mut links, mut nodes) = (Vec::new(), Vec::new());
        let mut bars = vec![
            Element::text(canvas.x(BARS[0]), TOP - 6.0, MUTED, &self.measure)
                .set("font-weight", 600),
        ];
        for (
            index,
            Row {
                name,
                station,
                lane,
                above,
                ..
            },
        ) in self.rows.iter().enumerate()
        {
            let (to_x, to_y) = (x(*lane), y(index));
            links.extend(above.iter().map(|&upper| {
                let (from_x, from_y) = (x(self.rows[upper].lane), y(upper));
                let (bend, joint) = (from_y + 0.45 * ROW, from_y + 0.8 * ROW);
                let outline = format!("M{from_x:.1} {from_y:.1}C{from_x:.1} {bend:.1} {to_x:.1} {bend:.1} {to_x:.1} {joint:.1}V{to_y:.1}");
                Element::new("path").set("d", outline).pixels("stroke-width", (3.0 + (self.rows[upper].drained as f64).log2()).min(8.0))
            }));
            let (fill, rim, sign) = match station.state {
                State::Plain => ("#fff", GREY, None),
                State::Done => (BLUE, BLUE, None),
                State::Alarming(_) => (VERMILION, VERMILION, Some(("!", "#fff"))),
                State::Failed => ("#fff", VERMILION, Some(("×", VERMILION))),
            };
            let dot = Element::new("circle")
                .pixels("cx", to_x)
                .pixels("cy", to_y)
                .set("r", 7);
            let title = Element::text(&words_x, to_y, INK, shortened(name, 26 - lanes.min(7) * 2));
            nodes.extend([
                dot.set("fill", fill)
                    .set("stroke", rim)
                    .set("stroke-width", 2),
                title.set("font-size", 14).set("font-weight", 600),
                Element::text(&words_x, to_y + 16.0, MUTED, &station.detail),
            ]);
            nodes.extend(sign.map(|(sign, colour)| {
                Element::text(format!("{to_x:.1}"), to_y + 4.2, colour, sign)
                    .set("text-anchor", "middle")
                    .set("font-weight", 700)
            }));
            if let Some((share, figure)) = &station.bar {
                let bar = |share: f64, colour| {
                    let ends = [BARS[0], BARS[0] + share * (BARS[1] - BARS[0])]
                        .map(|share| canvas.x(share));
                    Element::line(ends, [to_y + 2.0; 2], colour).set("stroke-width", 12)
                };
                let figure = Element::text(canvas.x(BARS[1]), to_y + 6.0, INK, figure).set("dx", 8);
                bars.extend([bar(1.0, GRID), bar(*share, rim), figure]);
            }
        }
        [
            Element::new("g")
                .set("fill", "none")
                .set("stroke", INNER_BAND)
                .with(links),
            Element::new("g").with(nodes),
            Element::group("wide", bars),
        ]
    }
}

/// Adds the rows of all that drains to `node`, then its own, and returns its place. The largest
/// branch keeps the lane, so the lanes grow only with the logarithm of the nodes.
fn place(
    node: usize,
    lane: usize,
    above: &dyn Fn(Option<usize>) -> Vec<usize>,
    row: &dyn Fn(usize, usize, Vec<usize>) -> Row,
    rows: &mut Vec<Row>,
) -> usize {
    let branches = above(Some(node)).into_iter().enumerate();
    let places = branches
        .map(|(rank, upper)| place(upper, lane + rank.min(1), above, row, rows))
        .collect();
    rows.push(row(node, lane, places));
    rows.len() - 1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn river<'a>(links: impl IntoIterator<Item = (&'a str, &'a str)>) -> River {
        River::new(&Network::new(links).unwrap(), "", |_| {
            Station::new(State::Plain, "")
        })
    }

    #[test]
    fn the_main_stem_keeps_its_lane_and_each_node_lies_below_its_branches() {
        let river = river([
            ("brook", "town"),
            ("spring", "mill"),
            ("mill", "town"),
            ("tarn", "sea"),
        ]);
        let rows: Vec<_> = river
            .rows
            .iter()
            .map(|row| (&row.name[..], row.lane, &row.above[..]))
            .collect();
        let expected: [(_, _, &[usize]); 6] = [
            ("spring", 0, &[]),
            ("mill", 0, &[0]),
            ("brook", 1, &[]),
            ("town", 0, &[1, 2]),
            ("tarn", 0, &[]),
            ("sea", 0, &[4]),
        ];
        assert_eq!(rows, expected);
    }

    #[test]
    fn a_long_chain_shows_its_lower_end_and_says_so() {
        let names: Vec<String> = (0..100_000).map(|node| node.to_string()).collect();
        let river = river(names.windows(2).map(|pair| (&pair[0][..], &pair[1][..])));
        assert_eq!(river.rows[MOST_NODES - 1].name, "99999");
        assert!(river.caption().contains("300 of 100000"));
    }
}
