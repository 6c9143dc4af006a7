//! The benchmark programs, at the sizes that tests can afford.

use std::fs::read_to_string;
use std::path::Path;

pub struct Workload {
    pub name: String,
    pub tiny: Instance,
    pub medium: Instance,
}

/// A program whose last query has a known answer.
pub struct Instance {
    pub program: String,
    pub answer: String,
}

impl Workload {
    /// The workloads that `sizes.tsv` and `answers.tsv` in `folder` list.
    pub fn all(folder: &Path) -> Vec<Workload> {
        let read = |name: &str| read_to_string(folder.join(name)).expect("the workloads can be read");
        let (sizes, answers) = (read("sizes.tsv"), read("answers.tsv"));
        assert_eq!(sizes.lines().count(), answers.lines().count(), "every workload has its answers");
        let workload = |(sizes, answers): (&str, &str)| {
            let [sizes, answers] = [sizes, answers].map(|row| row.split('\t').collect::<Vec<_>>());
            let source = read(&format!("{}.metta", sizes[0]));
            let [tiny, medium] = [1, 2].map(|column| Instance {
                program: format!("{source}!(bench {})\n", sizes[column]),
                answer: answers[column].into(),
            });
            Workload { name: sizes[0].into(), tiny, medium }
        };
        sizes.lines().zip(answers.lines()).skip(1).map(workload).collect()
    }
}
