use crate::support::Workspace;

#[test]
fn a_new_workspace_works_and_nothing_is_overwritten() {
    let outer = Workspace::empty();
    outer.ok("init new --branch trunk").prints("wrote .github/workflows/segue.yml");
    assert_eq!(outer.ok("-C new check").stderr, "");
    outer.ok("-C new plan").prints("zrh → fra [fw-fra] → ams");
    outer.git("init -q new");
    outer.run("-C new plan --base HEAD").status(1).complains("commit the workspace first");
    assert!(outer.read("new/.github/workflows/segue.yml").contains(r#"branches: ["trunk"]"#));
    assert_eq!(outer.read("new/schemas/intents.json"), outer.ok("schema intents").stdout);

    outer.write("other/intents/example.yaml", "mine");
    outer.run("init other").status(1).complains("there already: intents/example.yaml");
    assert!(outer.read("other/intents/example.yaml") == "mine" && !outer.path("other/segue.yaml").exists());
}

#[test]
fn only_jobs_on_the_protected_branch_name_the_key() {
    let outer = Workspace::empty();
    let pipeline = |ci: &str, file: &str| -> serde_json::Value {
        outer.ok(&format!("init {ci} --ci {ci}"));
        serde_saphyr::from_str(&outer.read(&format!("{ci}/{file}")).replace("!reference", "")).unwrap()
    };
    let github = &pipeline("github", ".github/workflows/segue.yml")["jobs"];
    let gitlab = pipeline("gitlab", ".gitlab-ci.yml");
    assert!(!github["plan"].to_string().contains("secrets.") && gitlab["plan"]["extends"] == ".segue");
    for job in ["apply", "drift"] {
        assert_eq!(github[job]["environment"], "network");
        assert!(gitlab[job]["rules"][0]["if"].as_str().unwrap().contains("CI_COMMIT_REF_PROTECTED"));
    }
}
