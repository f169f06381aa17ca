//! A line of progress on standard error, and Ctrl-C.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish};
use txcast_report::format;
use txcast_sim::{Options, Phase, Progress, Watcher};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Says nothing during a short run. A terminal then gets one line that changes, and a log a new line now and then.
pub(super) struct Display<'a> {
    options: &'a Options,
    spinner: Option<ProgressBar>,
    next: Mutex<Instant>,
}

impl<'a> Display<'a> {
    pub(super) fn new(options: &'a Options) -> Self {
        // Without a handler Ctrl-C ends the process, which is no reason to refuse the run.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
        let spinner =
            std::io::stderr().is_terminal().then(|| ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear));
        let quiet = Duration::from_millis(if spinner.is_some() { 400 } else { 5000 });
        Self { options, spinner, next: Mutex::new(Instant::now() + quiet) }
    }

    fn line(&self, progress: &Progress) -> String {
        let done = format::count(progress.transactions);
        match (progress.phase, self.options.transactions, progress.precision) {
            (Phase::FillingBuffers, ..) => format!("filling the buffers: {done} transactions"),
            (Phase::Settling, ..) => format!("letting the queues settle: {done} transactions"),
            (Phase::Diagnosing, ..) => "overloaded; looking for the cause".into(),
            (_, Some(all), _) => format!("measuring: {done} of {} transactions", format::count(all)),
            (_, None, Some(reached)) => {
                let [reached, wanted] = [reached, self.options.precision].map(format::percent);
                format!("measuring: {done} transactions, ±{reached} on the way to ±{wanted}")
            }
            (_, None, None) => format!("measuring: {done} transactions"),
        }
    }
}

impl Watcher for Display<'_> {
    fn progress(&self, progress: &Progress) {
        let (now, Ok(mut next)) = (Instant::now(), self.next.lock()) else { return };
        if now < *next {
            return;
        }
        *next = now + Duration::from_millis(if self.spinner.is_some() { 100 } else { 10_000 });
        match &self.spinner {
            Some(spinner) => {
                spinner.set_message(format!("{} (Ctrl-C stops)", self.line(progress)));
                spinner.tick();
            }
            None => crate::cli::output::tell(&self.line(progress)),
        }
    }

    fn interrupted(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}
