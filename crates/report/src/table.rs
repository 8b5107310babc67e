//! Tables of figures.

/// Rows beyond these are counted, not shown.
const MOST_ROWS: usize = 400;

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub title: String,
    pub note: String,
    pub header: Vec<String>,
    pub rows: Vec<Row>,
    pub rows_left_out: usize,
    /// The columns before this one hold words, and the rest figures.
    pub first_figure: usize,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub cells: Vec<String>,
    pub stressed: bool,
}

impl Table {
    pub fn new(
        title: impl Into<String>,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let mut rows = rows.into_iter();
        let shown = rows.by_ref().take(MOST_ROWS);
        Self {
            title: title.into(),
            header: header.iter().map(|cell| cell.as_ref().to_owned()).collect(),
            rows: shown
                .map(|cells| Row {
                    cells,
                    stressed: false,
                })
                .collect(),
            rows_left_out: rows.count(),
            first_figure: 1,
            ..Self::default()
        }
    }

    /// Single figures by name.
    pub fn figures(
        title: &str,
        rows: impl IntoIterator<Item = (impl Into<String>, String)>,
    ) -> Self {
        let rows = rows
            .into_iter()
            .map(|(name, value)| vec![name.into(), value]);
        Self::new(title, &["Figure", "Value"], rows)
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.note = note.into();
        self
    }

    pub fn word_columns(mut self, count: usize) -> Self {
        self.first_figure = count;
        self
    }

    /// Marks the row that the page's answer is about.
    pub fn stress(mut self, row: Option<usize>) -> Self {
        if let Some(row) = row.and_then(|row| self.rows.get_mut(row)) {
            row.stressed = true;
        }
        self
    }
}
