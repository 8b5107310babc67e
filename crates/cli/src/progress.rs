//! The progress bar of long work.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use reachcast::{Progress, Watch};

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

/// Runs `work` with a bar on standard error, if that is a terminal.
pub fn watched<T>(doing: &'static str, work: impl FnOnce(Watch) -> T) -> T {
    let template = "{spinner} {msg}: {human_pos} runs in {elapsed}";
    let style = ProgressStyle::with_template(template).expect("the template is well formed");
    let bar = ProgressBar::no_length()
        .with_style(style)
        .with_finish(indicatif::ProgressFinish::AndClear);
    let started = Instant::now();
    let outcome = work(&|progress: &Progress| {
        if started.elapsed() > PATIENCE {
            bar.set_message(doing);
            bar.inc(progress.evaluations);
        }
        ControlFlow::Continue(())
    });
    bar.finish_and_clear();
    outcome
}
