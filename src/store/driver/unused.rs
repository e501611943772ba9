//! The types that sqlx asks of every driver, and that `Any` never uses, since it has its own.

use std::borrow::Cow;

use sqlx::{
    Arguments, Column, ColumnIndex, Either, Encode, Result, Row, SqlStr, Statement, Type, Value, ValueRef,
    error::BoxDynError, postgres::PgTypeInfo,
};
use sqlx_core::transaction::TransactionManager;

use super::{Backend, Postgres, Session};

/// It has no values, so none of its methods can be called.
#[derive(Clone, Debug)]
pub(super) enum Unused {}

macro_rules! uncallable {
    ($(fn $name:ident() -> $outcome:ty;)*) => {
        $(fn $name(&self) -> $outcome { match *self {} })*
    };
}

impl Row for Unused {
    type Database = Postgres;
    uncallable! { fn columns() -> &[Self]; }

    fn try_get_raw<I: ColumnIndex<Self>>(&self, _: I) -> Result<Self> {
        match *self {}
    }
}

impl Column for Unused {
    type Database = Postgres;
    uncallable! { fn ordinal() -> usize; fn name() -> &str; fn type_info() -> &PgTypeInfo; }
}

impl Value for Unused {
    type Database = Postgres;
    uncallable! { fn as_ref() -> Self; fn type_info() -> Cow<'_, PgTypeInfo>; fn is_null() -> bool; }
}

impl ValueRef<'_> for Unused {
    type Database = Postgres;
    uncallable! { fn to_owned() -> Self; fn type_info() -> Cow<'_, PgTypeInfo>; fn is_null() -> bool; }
}

impl Statement for Unused {
    type Database = Postgres;
    uncallable! {
        fn sql() -> &SqlStr;
        fn parameters() -> Option<Either<&[PgTypeInfo], usize>>;
        fn columns() -> &[Self];
    }
    sqlx_core::impl_statement_query!(NoArguments);

    fn into_sql(self) -> SqlStr {
        match self {}
    }
}

impl TransactionManager for Unused {
    type Database = Postgres;

    async fn begin(session: &mut Session, statement: Option<SqlStr>) -> Result<()> {
        session.begin(statement).await
    }

    async fn commit(session: &mut Session) -> Result<()> {
        session.commit().await
    }

    async fn rollback(session: &mut Session) -> Result<()> {
        session.rollback().await
    }

    fn start_rollback(session: &mut Session) {
        session.start_rollback();
    }

    fn get_transaction_depth(session: &Session) -> usize {
        session.get_transaction_depth()
    }
}

#[derive(Default)]
pub(super) struct NoArguments;

impl Arguments for NoArguments {
    type Database = Postgres;

    fn reserve(&mut self, _: usize, _: usize) {}

    fn add<'t, T: Encode<'t, Postgres> + Type<Postgres>>(&mut self, _: T) -> Result<(), BoxDynError> {
        Err("this driver takes its arguments through Any".into())
    }

    fn len(&self) -> usize {
        0
    }
}
