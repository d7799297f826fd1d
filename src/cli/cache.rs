use super::{Outcome, console};
use crate::input::Problem;
use crate::report::wording::counted;
use crate::router::Cache;

/// Look at or clear the cache of real routers' answers
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  dtn-cosim cache clear")]
pub enum Command {
    /// Say where it is and how large
    #[command(after_help = "Example:\n  dtn-cosim cache info")]
    Info,
    /// Remove every stored answer
    #[command(after_help = "Example:\n  dtn-cosim cache clear")]
    Clear,
}

impl Command {
    pub fn execute(self) -> Outcome {
        let homeless = || Problem::new("XDG_CACHE_HOME", "neither it nor HOME is set", "set one of them");
        let cache = Cache::in_folder(Cache::usual_folder().ok_or_else(homeless)?)?;
        let entries = cache.entries();
        let megabytes = |bytes: u64| format!("{:.1} MB", bytes as f64 / 1e6);
        let (count, size) =
            (counted(entries.len() as u64, "recording"), megabytes(entries.iter().map(|it| it.1).sum()));
        let folder = cache.folder.display();
        if let Self::Info = self {
            console::print(format!(
                "{count}, {size} of at most {}, in {folder}\n",
                megabytes(cache.limit.0)
            ))?;
            return Ok(true);
        }
        for (path, _) in entries {
            // Another run may have removed it meanwhile.
            if let Some(error) = std::fs::remove_file(&path).err().filter(|_| path.exists()) {
                return Err(Problem::cannot("remove it", path.display(), "check who owns it")(error).into());
            }
        }
        console::print(format!("removed {count}, {size}, from {folder}\n"))?;
        Ok(true)
    }
}
