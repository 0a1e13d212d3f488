//! Where `-o` puts the export of a task or of a session.

use std::{fs::OpenOptions, os::unix::fs::symlink};

use crate::support::*;

const EXPORTS: [&str; 2] = ["task export flu --db old.db", "session export --db old.db"];

fn project() -> Project {
    let project = Project::new("");
    project.write("old.db", include_bytes!("../fixtures/format-3.db"));
    project
}

#[test]
fn an_export_goes_where_a_dangling_link_points() {
    for export in EXPORTS {
        let project = project();
        symlink("real", project.path("link")).unwrap();

        project.ok(&format!("{export} -o link"));

        assert!(project.path("link").is_symlink());
        assert_eq!(project.read("real"), project.ok(export));
    }
}

#[test]
fn an_export_to_a_name_for_standard_output_keeps_what_is_there() {
    for export in EXPORTS {
        let project = project();
        project.write("all", "earlier\n");
        let all = OpenOptions::new().append(true).open(project.path("all"));

        let mut command = project.command(&format!("{export} -o /dev/stdout"));
        Finished::of(command.stdout(all.unwrap()).spawn().unwrap()).expect(0);

        assert_eq!(
            project.read("all"),
            format!("earlier\n{}", project.ok(export))
        );
    }
}

#[test]
fn an_export_takes_no_name_that_a_store_needs() {
    let project = project();

    for export in EXPORTS {
        for name in ["old.db-wal", "old.db-shm", "old.db-journal"] {
            has(
                project.refused(&format!("{export} -o {name}")),
                "this is part of a store",
            );
        }
    }
}

#[test]
fn an_export_into_a_missing_folder_says_so() {
    for export in EXPORTS {
        has(
            project().refused(&format!("{export} -o missing/out")),
            "cannot write missing/out: its folder does not exist",
        );
    }
}

#[test]
fn a_folders_name_is_not_taken_for_a_files() {
    for export in EXPORTS {
        has(
            project().refused(&format!("{export} -o new/")),
            "is a directory",
        );
    }
}
