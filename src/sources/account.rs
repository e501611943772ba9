//! The account that is given of each file: what was used, what was ignored, and what was assumed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;

use crate::base::{
    text::{key, quoted},
    time::DateOrder,
    words::{count, some_of},
};

/// The text lists this many names of one kind at most. The JSON has them all.
const MOST_NAMED: usize = 40;
const FILES_NAMED: usize = 2;

/// What one command reads its files with. Its clones keep the same account.
#[derive(Clone, Default)]
pub(crate) struct Reader {
    /// The user's answer for dates such as 01/02/2024.
    pub date_order: Option<DateOrder>,
    pages: Arc<Mutex<Vec<Page>>>,
}

impl Reader {
    pub(crate) fn with_date_order(&self, date_order: Option<DateOrder>) -> Self {
        Self { date_order, ..self.clone() }
    }

    /// Starts the account of a file.
    pub(crate) fn page(&self, file: impl ToString) -> Page {
        let page = Page::of(file);
        self.keep(&page);
        page
    }

    pub(super) fn keep(&self, page: &Page) {
        locked(&self.pages).push(page.clone());
    }

    /// All that has been read since this was last called. Files and sheets that were read alike share an entry.
    pub(crate) fn take_account(&self) -> Vec<FileAccount> {
        let mut accounts: Vec<FileAccount> = Vec::new();
        for page in std::mem::take(&mut *locked(&self.pages)) {
            let next = std::mem::take(&mut *locked(&page.0));
            if next.columns_used.is_empty() && next.columns_ignored.is_empty() && next.remarks.is_empty() {
                continue;
            }
            match accounts.iter_mut().find(|earlier| earlier.was_read_like(&next)) {
                Some(earlier) => earlier.absorb(next),
                None => accounts.push(next),
            }
        }
        accounts
    }
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// The file said so, and was followed.
    Declared,
    Assumed,
    LeftOut,
}

#[derive(Debug, Serialize)]
struct Remark {
    kind: Kind,
    what: String,
    /// `None` if it is of the whole file.
    #[serde(flatten)]
    cases: Option<Cases>,
}

#[derive(Debug, Serialize)]
struct Cases {
    times: usize,
    first: String,
}

#[derive(Debug, PartialEq, Serialize)]
struct UsedColumn {
    header: String,
    field: String,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct FileAccount {
    files: Vec<String>,
    sheets_used: Vec<String>,
    sheets_ignored: Vec<String>,
    columns_used: Vec<UsedColumn>,
    columns_ignored: Vec<String>,
    remarks: Vec<Remark>,
}

/// Where a reader notes what it does with one file, or with one sheet.
#[derive(Clone, Default)]
pub(crate) struct Page(Arc<Mutex<FileAccount>>);

impl Page {
    /// It is in no account until a reader keeps it.
    pub(super) fn of(file: impl ToString) -> Self {
        Self(Arc::new(Mutex::new(FileAccount { files: vec![file.to_string()], ..FileAccount::default() })))
    }

    pub(super) fn use_sheet(&self, name: &str) {
        locked(&self.0).sheets_used.push(name.to_owned());
    }

    pub(super) fn ignore_sheet(&self, name: &str) {
        locked(&self.0).sheets_ignored.push(name.to_owned());
    }

    /// Every column is ignored until it is used.
    pub(super) fn list_columns(&self, headers: impl IntoIterator<Item = String>) {
        let mut account = locked(&self.0);
        for header in headers {
            let is_listed = account.columns_ignored.contains(&header)
                || account.columns_used.iter().any(|used| used.header == header);
            if !is_listed {
                account.columns_ignored.push(header);
            }
        }
    }

    pub(super) fn use_column(&self, header: &str, field: &str) {
        let mut account = locked(&self.0);
        if let Some(at) = account.columns_ignored.iter().position(|ignored| ignored == header) {
            let header = account.columns_ignored.remove(at);
            account.columns_used.push(UsedColumn { header, field: field.to_owned() });
        }
    }

    /// Something that holds for the whole file. Saying it again adds nothing.
    pub(crate) fn remark(&self, kind: Kind, what: impl Into<String>) {
        locked(&self.0).add(Remark { kind, what: what.into(), cases: None });
    }

    /// A remark that is also logged, since it may cost much.
    pub(crate) fn warn(&self, kind: Kind, what: String) {
        let remark = Remark { kind, what, cases: None };
        let mut account = locked(&self.0);
        tracing::warn!("{}: {}", account.files.concat(), remark.line().trim_start());
        account.add(remark);
    }

    /// One case of something, of which the count and the `first` are given.
    pub(crate) fn tally(&self, kind: Kind, what: impl Into<String>, first: impl ToString) {
        let cases = Some(Cases { times: 1, first: first.to_string() });
        locked(&self.0).add(Remark { kind, what: what.into(), cases });
    }
}

impl FileAccount {
    fn add(&mut self, remark: Remark) {
        match self.remarks.iter_mut().find(|earlier| earlier.what == remark.what) {
            None => self.remarks.push(remark),
            Some(earlier) => {
                if let Some((so_far, more)) = earlier.cases.as_mut().zip(remark.cases) {
                    so_far.times += more.times;
                }
            }
        }
    }

    fn general_remarks(&self) -> impl Iterator<Item = &String> {
        self.remarks.iter().filter(|remark| remark.cases.is_none()).map(|remark| &remark.what)
    }

    fn was_read_like(&self, other: &Self) -> bool {
        self.columns_used == other.columns_used
            && self.columns_ignored == other.columns_ignored
            && self.general_remarks().eq(other.general_remarks())
    }

    fn absorb(&mut self, other: Self) {
        self.files.extend(other.files);
        self.files.dedup();
        self.sheets_used.extend(other.sheets_used);
        self.sheets_ignored.extend(other.sheets_ignored);
        other.remarks.into_iter().for_each(|remark| self.add(remark));
    }

    fn lines(&self) -> Vec<String> {
        let each_quoted = |names: &[String]| Vec::from_iter(names.iter().map(|name| quoted(name)));
        let lists = [
            ("sheets used", each_quoted(&self.sheets_used)),
            ("sheets ignored", each_quoted(&self.sheets_ignored)),
            ("columns used", self.columns_used.iter().map(UsedColumn::words).collect()),
            ("columns ignored", each_quoted(&self.columns_ignored)),
        ];
        let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
        let mut lines = vec![format!("From {}:", some_of(&self.files, FILES_NAMED))];
        lines.extend(lists.map(|(title, names)| format!("  {title}: {}", some_of(names, MOST_NAMED))));
        lines.extend(self.remarks.iter().map(Remark::line));
        lines
    }
}

impl UsedColumn {
    fn words(&self) -> String {
        let header = quoted(&self.header);
        if key(&self.header) == key(&self.field) { header } else { format!("{header} as {}", self.field) }
    }
}

impl Remark {
    fn line(&self) -> String {
        let title = match self.kind {
            Kind::Declared => "as declared",
            Kind::Assumed => "assumed",
            Kind::LeftOut => "left out",
        };
        let cases = match &self.cases {
            None => String::new(),
            Some(Cases { times: 1, first }) => format!(" ({first})"),
            Some(Cases { times, first }) => format!(" ({}; the first is {first})", count(*times, "time")),
        };
        format!("  {title}: {}{cases}", self.what)
    }
}

/// A few lines for each entry.
pub(crate) fn in_words(accounts: &[FileAccount]) -> String {
    Vec::from_iter(accounts.iter().flat_map(FileAccount::lines)).join("\n")
}
