//! The shape of `src/`, which `docs/architecture.md` describes. Test code keeps the same rules.

mod source;

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use petgraph::{algo::tarjan_scc, graph::DiGraph};

use self::source::{Crate, SourceFile};

/// Each imports only those before it.
const FOLDERS: [&str; 10] =
    ["base", "model", "config", "sources", "store", "publish", "jobs", "studies", "daemon", "cli"];
const PARTS_OF_MODEL: [&str; 13] = [
    "levels",
    "feed",
    "network",
    "radar",
    "rain",
    "incidents",
    "fragility",
    "resilience",
    "weather",
    "roads",
    "hazards",
    "assessment",
    "alerts",
];

/// What the model may not name: runs of a path that lead to the network, the database, files or the clock.
const OUTSIDE_WORLD: [&[&str]; 17] = [
    &["tokio"],
    &["tokio_util"],
    &["sqlx"],
    &["reqwest"],
    &["rumqttc"],
    &["axum"],
    &["tempfile"],
    &["std", "fs"],
    &["std", "net"],
    &["std", "env"],
    &["std", "process"],
    &["base", "clock"],
    &["Utc", "now"],
    &["Local", "now"],
    &["Time", "now"],
    &["Instant"],
    &["SystemTime"],
];

const IMPURE_BASE: [&str; 3] = ["base/clock.rs", "base/fuzz.rs", "base/panics.rs"];

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Imports that run against `order`, among the modules inside `parent`. A module that is not listed is a fault too.
fn against_the_order(code: &Crate, parent: &[&str], order: &[&str]) -> BTreeSet<String> {
    let part = |file: &SourceFile| {
        let is_inside = file.module.iter().zip(parent).all(|(own, wanted)| own == wanted);
        file.module.get(parent.len()).filter(|_| is_inside).cloned()
    };
    let rank = |part: &str| order.iter().position(|listed| *listed == part);
    let unlisted = code.0.values().filter_map(part).filter(|part| rank(part).is_none());
    let mut faults: BTreeSet<String> = unlisted.map(|part| format!("{part} has no place in the order")).collect();
    for (from, to) in code.imports() {
        let Some(own) = part(from) else { continue };
        // What the parent itself holds, such as the exports of `lib.rs`, could come from anywhere.
        let through_parent = to.module == parent;
        if through_parent || part(to).is_some_and(|other| rank(&other) > rank(&own)) {
            faults.insert(format!("{} imports {}", from.path.display(), to.path.display()));
        }
    }
    faults
}

/// Circles of imports that pass through a folder. Seen from the folder that it is in, each folder counts as one thing.
fn circles_through_folders(code: &Crate) -> Vec<BTreeSet<PathBuf>> {
    let mut graph = DiGraph::<PathBuf, ()>::new();
    let mut nodes = BTreeMap::new();
    for (from, to) in code.imports() {
        let in_common = from.path.iter().zip(&to.path).take_while(|(one, other)| one == other).count();
        let [from, to] = [from, to].map(|file| {
            let sibling: PathBuf = file.path.iter().take(in_common + 1).collect();
            *nodes.entry(sibling.clone()).or_insert_with(|| graph.add_node(sibling))
        });
        graph.update_edge(from, to, ());
    }
    let circles = tarjan_scc(&graph).into_iter().filter(|circle| circle.len() > 1);
    let circles = circles.map(|circle| circle.into_iter().map(|node| graph[node].clone()).collect::<BTreeSet<_>>());
    circles.filter(|circle| circle.iter().any(|path| path.extension().is_none())).collect()
}

fn outside_world_in_model(code: &Crate) -> BTreeSet<String> {
    let mut faults = BTreeSet::new();
    // The model can call the rest of `base`, which must be as pure.
    let may_reach_out = |file: &SourceFile| IMPURE_BASE.iter().any(|path| file.path == Path::new(path));
    let is_pure =
        |file: &&SourceFile| file.path.starts_with("model") || (file.path.starts_with("base") && !may_reach_out(file));
    for file in code.0.values().filter(is_pure) {
        for name in file.own.iter().chain(&file.other) {
            if OUTSIDE_WORLD.iter().any(|banned| name.windows(banned.len()).any(|run| run == *banned)) {
                faults.insert(format!("{} names {}", file.path.display(), name.join("::")));
            }
        }
    }
    faults
}

#[test]
fn each_folder_imports_only_those_before_it() {
    let code = Crate::read(&project().join("src"));
    assert_eq!(against_the_order(&code, &[], &FOLDERS), BTreeSet::new());
    assert_eq!(against_the_order(&code, &["model"], &PARTS_OF_MODEL), BTreeSet::new());

    let mut backwards = FOLDERS;
    backwards.reverse();
    assert!(against_the_order(&code, &[], &backwards).len() > 100, "the imports were not found");
}

#[test]
fn no_circle_of_imports_crosses_a_folder() {
    assert_eq!(circles_through_folders(&Crate::read(&project().join("src"))), []);
}

#[test]
fn the_model_names_no_network_database_file_or_clock() {
    assert_eq!(outside_world_in_model(&Crate::read(&project().join("src"))), BTreeSet::new());
}

#[test]
fn each_rule_catches_a_breach_however_it_is_written() {
    let with_model = |text: &str| {
        let others = [
            ("lib.rs", ""),
            ("base/mod.rs", ""),
            ("store/mod.rs", "use crate::model::rain::Field;"),
            ("model/mod.rs", ""),
        ];
        let files = others.into_iter().chain([("model/rain.rs", text)]);
        Crate::new(files.map(|(path, text)| SourceFile::parse(path, text)))
    };
    for import in [
        "use crate::{base::time, store::{self, Store}};",
        "use super::super::store::*;",
        "fn f() { assert!(crate::store::open::<u8>()); }",
        "mod tests { use super::super::super::store as db; }",
    ] {
        let code = with_model(import);
        assert_eq!(against_the_order(&code, &[], &FOLDERS), ["model/rain.rs imports store/mod.rs".into()].into());
        assert_eq!(circles_through_folders(&code), [["model".into(), "store".into()].into()]);
    }
    assert_eq!(against_the_order(&with_model("use crate::kriging;"), &[], &FOLDERS).len(), 1);
    for call in ["use tokio::time;", "use std::{fs::File};", "fn f() { chrono::Utc::now() }", "use crate::base::clock;"]
    {
        assert_eq!(outside_world_in_model(&with_model(call)).len(), 1, "{call}");
    }
    let harmless = with_model("// use crate::store;\npub(crate) const WHY: &str = \"tokio, crate::store\";");
    assert!(against_the_order(&harmless, &[], &FOLDERS).is_empty() && outside_world_in_model(&harmless).is_empty());
}

/// A name in backticks that ends in `.rs` or `/` is a path, from `src/` or from the top of the project.
#[test]
fn the_files_that_the_architecture_page_names_exist() {
    let page = fs::read_to_string(project().join("docs/architecture.md")).unwrap();
    let quoted = page.split('`').skip(1).step_by(2);
    let paths: Vec<&str> = quoted.filter(|name| name.ends_with(".rs") || name.ends_with('/')).collect();
    let exists = |path: &&str| project().join("src").join(path).exists() || project().join(path).exists();
    assert_eq!(paths.iter().copied().filter(|path| !exists(path)).collect::<Vec<_>>(), [""; 0]);
    assert!(FOLDERS.iter().all(|folder| paths.contains(&format!("{folder}/").as_str())), "a folder is not described");
}
