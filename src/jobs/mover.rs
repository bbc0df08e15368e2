//! Carries out the queued moves of vnodes. A move goes on for as long as any gateway that runs this does.

use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::store::Store;

const IDLE: Duration = Duration::from_millis(500);
/// A step that cannot get its lock has held requests up while it tried, so it is not tried again at once.
const LONGEST_PAUSE: Duration = Duration::from_secs(16);

pub async fn run(store: Store, stop: CancellationToken) {
    if store.meta().is_shared() {
        stop.run_until_cancelled(take_steps(&store)).await;
    }
}

async fn take_steps(store: &Store) {
    let mut pause = IDLE;
    loop {
        match store.meta().advance_move().await {
            Ok(stepped) => {
                pause = IDLE;
                if stepped {
                    continue;
                }
            }
            Err(error) => {
                tracing::debug!(%error, "cannot take a step in moving vnodes");
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        }
        tokio::time::sleep(pause).await;
    }
}
