//! Saves the drafts of a session together.

use serde_json::json;

use super::{Session, Stage};
use crate::input::Problem;
use crate::report::{NewFile, write_together};
use crate::serve::outcome::{Effect, Refusal};
use crate::serve::request::Saving;

impl Session {
    /// With neither a scenario nor a name, all are saved. A draft that cannot run gets no command.
    pub(super) fn save(
        &mut self,
        scenario: Option<usize>,
        saving: &Saving,
        heed: impl Fn(&Option<String>) -> Result<(), Refusal>,
    ) -> Result<Effect, Refusal> {
        let (first, name) = (self.chosen(scenario)?, saving.name.as_deref());
        let count = if scenario.is_none() && name.is_none() { self.stages.len() } else { 1 };
        let mut drafts = Vec::from_iter(self.stages.iter().map(|it| it.casting.draft.clone()));
        let mut files = Vec::<NewFile>::new();
        for draft in &mut drafts[first..first + count] {
            for file in draft.prepare_saving(name, saving.overwrite)? {
                files.extend((!files.contains(&file)).then_some(file));
            }
        }
        for file in &files {
            for (position, other) in drafts.iter().enumerate().filter(|(_, it)| it.disagrees_with(file)) {
                let cause = format!("{} has it too, but without the same changes", other.source().name());
                if (first..first + count).contains(&position) {
                    let remedy = "save the changed scenario under another name, which gives it its own plan";
                    let cause = format!("{cause}, so nothing is saved");
                    return Err(Problem::new(file.path.display(), cause, remedy).into());
                }
                heed(&Some(format!("{}: {cause}", file.path.display())))?;
            }
        }
        let stages = &mut self.stages[first..first + count];
        let unsound = stages.iter().find_map(|stage| stage.scenario.as_ref().err());
        heed(&unsound.map(|problem| format!("the scenario cannot run as it is: {}", problem.cause)))?;
        write_together(&files)?;
        let mut commands = Vec::new();
        for (Stage { casting, scenario, .. }, draft) in stages.iter_mut().zip(drafts.split_off(first)) {
            draft.note_saved();
            let path = draft.path().display().to_string();
            casting.draft = draft;
            // From now on, messages name the copy.
            *scenario = name.map_or_else(|| scenario.clone(), |_| casting.draft.check());
            for (_, flags) in casting.routers.iter().filter(|_| scenario.is_ok()) {
                let words = ["dtn-cosim", "run", &path].into_iter().chain(flags.iter().map(String::as_str));
                commands.extend(shlex::try_join(words));
            }
        }
        self.note_change();
        let names =
            Vec::from_iter(files.iter().filter_map(|file| Some(file.path.file_name()?.to_string_lossy())));
        let words = if files.is_empty() {
            "nothing, since all was saved already".to_owned()
        } else {
            format!("save {}", names.join(", "))
        };
        let files = Vec::from_iter(files.iter().map(|file| file.path.display().to_string()));
        Ok(Effect { result: json!({"files": files, "commands": commands}), ..Effect::of(words) })
    }
}
