//! The files of a new workspace.

use clap::ValueEnum;

use crate::workspace::FileKind;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Ci {
    /// GitHub Actions
    Github,
    /// GitLab CI
    Gitlab,
    None,
}

pub struct Project<'a> {
    pub ci: Ci,
    pub branch: &'a str,
    /// The workspace's place in its repository.
    pub folder: &'a str,
}

macro_rules! from {
    ($folder:literal: $($path:literal),*) => { vec![$(($path, include_str!(concat!($folder, "/", $path)))),*] };
}

/// Each file's path and text.
pub fn files(project: &Project) -> Vec<(String, String)> {
    let mut files = from!("workspace": "README.md", "segue.yaml", "intents/example.yaml", "network/topology.yaml",
        "network/inventory.yaml", "network/known_hosts");
    match project.ci {
        Ci::Github => {
            files.push((".github/workflows/segue.yml", include_str!("github.yml")));
            files.extend(from!("../..": ".github/actions/segue/action.yml"));
        }
        Ci::Gitlab => files.push((".gitlab-ci.yml", include_str!("gitlab.yml"))),
        Ci::None => {}
    }
    let fill = |(path, text): (&str, &str)| {
        (path.into(), text.replace("@BRANCH@", project.branch).replace("@FOLDER@", project.folder))
    };
    let schemas = FileKind::value_variants().iter().map(|kind| kind.schema());
    let schemas = schemas.map(|(name, schema)| (format!("schemas/{name}.json"), format!("{schema:#}\n")));
    files.into_iter().map(fill).chain(schemas).collect()
}
