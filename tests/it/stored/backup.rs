//! A backup that is taken with a new release is still a way back to the old one.

use super::installation::Installation;

in_both_databases!(a_backup_migrates_nothing);

fn a_backup_migrates_nothing(installation: Installation) {
    let format = |of: &Installation| of.select::<(i64,)>("SELECT MAX(version) FROM _sqlx_migrations");
    let copy = Installation::empty();
    let path = copy.work.path("data/trunkwatch.sqlite");
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    installation.work.ok(&["backup", &path.display().to_string()]);
    assert_eq!([format(&installation), format(&copy)], [[(1,)], [(1,)]]);
}
