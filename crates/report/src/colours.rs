//! The palette of Okabe and Ito, whose colours stay apart for colour-blind readers, and greys.

pub type Colour = &'static str;

pub const BLUE: Colour = "#0072b2";
pub const SKY: Colour = "#56b4e9";
pub const GREEN: Colour = "#009e73";
pub const ORANGE: Colour = "#e69f00";
pub const VERMILION: Colour = "#d55e00";
pub const PURPLE: Colour = "#cc79a7";

pub const INK: Colour = "#1b2733";
pub const MUTED: Colour = "#566573";
pub const GREY: Colour = "#9aa5b1";
pub const FAINT: Colour = "#c5ccd4";
pub const GRID: Colour = "#e3e8ed";

/// For warning levels, from the least severe. Each is darker than the last, and bears white text.
pub const SEVERITY: [Colour; 4] = ["#a07400", "#c44a00", "#a8101c", "#5e1273"];

/// Tints of blue and yellow that lie behind lines.
pub const OUTER_BAND: Colour = "#cce3f0";
pub const INNER_BAND: Colour = "#94c4df";
pub const SHADE: Colour = "#fdf5dc";

/// For the inflows of a reach, beside an outflow in ink and a model in vermilion or blue.
pub const INFLOWS: [Colour; 5] = [SKY, GREEN, PURPLE, ORANGE, GREY];

/// From blue for negative values to vermilion for positive ones, darker away from zero.
pub const DIVERGING: [Colour; 9] = [
    "#004a75", "#1f83bc", "#7fb8d8", "#cce3f0", "#f6f6f4", "#f9dfc8", "#eeac78", "#d96e1a",
    "#8a3d00",
];
