//! What a Rust file names, found from its tokens. Comments and strings count for nothing, and macros hide nothing.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module or an item, from the root of the crate or from the name of another crate.
pub(super) type Name = Vec<String>;

pub(super) struct SourceFile {
    /// From `src/`.
    pub path: PathBuf,
    pub module: Name,
    /// What it names in this crate, without the leading `crate`.
    pub own: Vec<Name>,
    /// Every other path and word in it.
    pub other: Vec<Name>,
}

impl SourceFile {
    pub(super) fn parse(path: &str, text: &str) -> Self {
        let mut module: Name = path.trim_end_matches(".rs").split('/').map(str::to_owned).collect();
        module.pop_if(|last| ["mod", "lib", "main"].contains(&last.as_str()));
        let mut file = Self { path: path.into(), module: module.clone(), own: Vec::new(), other: Vec::new() };
        file.scan(text.parse().unwrap_or_else(|error| panic!("{path}: {error}")), &module);
        file
    }

    fn scan(&mut self, stream: TokenStream, module: &Name) {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            rest = match rest {
                [TokenTree::Ident(word), TokenTree::Ident(name), TokenTree::Group(body), rest @ ..]
                    if word == "mod" =>
                {
                    self.scan(body.stream(), &[module.clone(), vec![name.to_string()]].concat());
                    rest
                }
                // A visibility is no import.
                [TokenTree::Ident(word), TokenTree::Group(scope), rest @ ..]
                    if word == "pub" && scope.delimiter() == Delimiter::Parenthesis =>
                {
                    rest
                }
                [TokenTree::Group(group), rest @ ..] => {
                    self.scan(group.stream(), module);
                    rest
                }
                [TokenTree::Ident(_), ..] => {
                    let (paths, rest) = paths_at(rest);
                    paths.into_iter().for_each(|path| self.note(path, module));
                    rest
                }
                _ => &rest[1..],
            };
        }
    }

    fn note(&mut self, path: Name, module: &[String]) {
        let ups = path.iter().take_while(|part| *part == "super").count();
        match path[0].as_str() {
            "crate" => self.own.push(path[1..].to_vec()),
            "super" => self.own.push([&module[..module.len() - ups], &path[ups..]].concat()),
            "self" => self.own.push([module, &path[1..]].concat()),
            _ => self.other.push(path),
        }
    }
}

/// The path that the tokens start with, or all those of a `use` tree, and the tokens that are left.
fn paths_at(tokens: &[TokenTree]) -> (Vec<Name>, &[TokenTree]) {
    let is = |token: &TokenTree, mark| matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark);
    match tokens {
        [TokenTree::Ident(word), one, two, rest @ ..] if is(one, ':') && is(two, ':') => {
            let (tails, rest) = paths_at(rest);
            (tails.into_iter().map(|tail| [vec![word.to_string()], tail].concat()).collect(), rest)
        }
        [TokenTree::Ident(word), rest @ ..] => (vec![vec![word.to_string()]], rest),
        [TokenTree::Group(group), rest @ ..] if group.delimiter() == Delimiter::Brace => {
            let inside: Vec<TokenTree> = group.stream().into_iter().collect();
            let branches = inside.split(|token| is(token, ',')).filter(|branch| !branch.is_empty());
            (branches.flat_map(|branch| paths_at(branch).0).collect(), rest)
        }
        _ => (vec![Vec::new()], tokens),
    }
}

pub(super) struct Crate(pub BTreeMap<Name, SourceFile>);

impl Crate {
    /// `main.rs` is a crate of its own, and is left out.
    pub(super) fn new(files: impl IntoIterator<Item = SourceFile>) -> Self {
        let in_library = files.into_iter().filter(|file| file.path != Path::new("main.rs"));
        Self(in_library.map(|file| (file.module.clone(), file)).collect())
    }

    pub(super) fn read(root: &Path) -> Self {
        let mut files = Vec::new();
        let mut waiting = vec![root.to_owned()];
        while let Some(path) = waiting.pop() {
            if path.is_dir() {
                waiting.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            } else if path.extension().is_some_and(|ending| ending == "rs") {
                let name = path.strip_prefix(root).unwrap().to_str().unwrap();
                files.push(SourceFile::parse(name, &fs::read_to_string(&path).unwrap()));
            }
        }
        Self::new(files)
    }

    /// Each file with each other file that it imports from.
    pub(super) fn imports(&self) -> Vec<(&SourceFile, &SourceFile)> {
        let mut imports = Vec::new();
        for file in self.0.values() {
            // A module may name its own child with no `self::` in front.
            let children =
                file.other.iter().filter(|path| path.len() > 1).map(|path| [&file.module[..], path].concat());
            for name in file.own.iter().cloned().chain(children) {
                let home = (0..=name.len()).rev().find_map(|length| self.0.get(&name[..length]));
                imports.extend(home.filter(|home| home.module != file.module).map(|home| (file, home)));
            }
        }
        imports
    }
}
