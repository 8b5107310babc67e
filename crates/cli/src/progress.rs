//! The progress bar of long work.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use reachcast::{Progress, Watch};

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

const BAR_LENGTH: u64 = 1000;

/// Runs `work` with a bar on standard error, if that is a terminal. A search does not know its
/// length, so until a share of the work is done, its runs are counted instead.
pub fn watched<T>(doing: &'static str, work: impl FnOnce(Watch) -> T) -> T {
    let style = |template| ProgressStyle::with_template(template).expect("it is well formed");
    let bar = ProgressBar::no_length()
        .with_style(style("{spinner} {msg}: {human_pos} runs in {elapsed}"))
        .with_message(doing)
        .with_finish(ProgressFinish::AndClear);
    let so_far = Mutex::new((0, 0.0));
    work(&|progress: &Progress| {
        let (runs, share) = &mut *so_far.lock().expect("no watcher panics");
        *runs += progress.evaluations;
        *share += progress.share;
        if bar.elapsed() < PATIENCE {
            return ControlFlow::Continue(());
        }
        if *share == 0.0 {
            bar.set_position(*runs);
            return ControlFlow::Continue(());
        }
        if bar.length().is_none() {
            bar.set_style(style("{spinner} {msg} {bar:30} {percent} % in {elapsed}"));
            bar.set_length(BAR_LENGTH);
        }
        bar.set_position((*share * BAR_LENGTH as f64) as u64);
        ControlFlow::Continue(())
    })
}
