//! Whether the off-site copy is current, and restores.

use super::Check;
use crate::backup::offsite::status::{Offsite, State};
use crate::platform::app::App;

const NAME: &str = "off-site copy";
const MEND: &str = "Mend the destination, or set another under Settings. The copy then catches up";

pub async fn examine(app: &App) -> Vec<Check> {
    let copy = match app.read(Offsite::of).await {
        Ok(copy) => copy,
        Err(error) => return vec![Check::failure(NAME, error, "Check the database")],
    };
    let (age, problem) = (copy.age_in_words(), copy.problem.as_deref());
    let mut checks = vec![match copy.state {
        State::Off => Check::warning(
            NAME,
            "there is none, so a dead disk would lose every sale since the last backup",
            "Set a destination under Settings",
        ),
        State::Held => Check::failure(
            NAME,
            format_args!("{age}: {}", problem.unwrap_or_default()),
            "If this is the live shop, confirm that under Settings. If not, stop this server",
        ),
        _ if copy.is_late() => Check::failure(
            NAME,
            format_args!("{age}: {}", problem.unwrap_or("Keysat is not running")),
            MEND,
        ),
        _ => {
            let proof =
                copy.proved_at.map_or("not proved yet".into(), |at| format!("proved at {at}"));
            Check::ok(NAME, format_args!("{age}, and {proof}"))
        }
    }];
    let passing = problem.filter(|_| !copy.is_late());
    checks.extend(passing.map(|problem| Check::warning("off-site destination", problem, MEND)));
    let warn = |warning| {
        Check::warning("off-site warning", warning, "See the off-site copy under Settings")
    };
    checks.extend(copy.warnings.iter().map(warn));
    checks
}
