//! A folder of published models: `models.csv` lists them, each as `NAME.xml` or `NAME.xml.xz`
//! beside its results `NAME.csv`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// One line of `models.csv`.
#[derive(Debug, Clone)]
pub struct Published {
    /// The stem of its files.
    pub name: String,
    /// The number of species.
    pub species: usize,
    /// The end of the span, which starts at zero.
    pub end_time: f64,
    /// The absolute tolerance that suits rtol 1e-6.
    pub atol: f64,
    folder: PathBuf,
}

/// The models of a folder.
pub fn list(folder: &Path) -> Result<Vec<Published>> {
    let path = folder.join("models.csv");
    let read = || -> Result<Vec<Published>> {
        let mut reader = csv::Reader::from_path(&path)?;
        let headers = reader.headers()?.clone();
        let model = |record: csv::Result<csv::StringRecord>| {
            let record = record?;
            let cell = |name: &str| {
                let column = headers.iter().position(|header| header == name);
                column.map(|column| &record[column]).with_context(|| format!("no column `{name}`"))
            };
            Ok(Published {
                name: cell("name")?.into(),
                species: cell("species")?.parse()?,
                end_time: cell("end_time")?.parse()?,
                atol: cell("suggested_atol")?.parse()?,
                folder: folder.into(),
            })
        };
        reader.records().map(model).collect()
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

impl Published {
    /// The SBML text. A compressed file is unpacked by the program `xz`.
    pub fn text(&self) -> Result<String> {
        let [plain, packed] = ["xml", "xml.xz"].map(|end| self.file(end));
        if !packed.exists() {
            return fs::read_to_string(&plain)
                .with_context(|| format!("cannot read {}", plain.display()));
        }
        let xz = Command::new("xz").arg("-dc").arg(packed).output().context("cannot run `xz`")?;
        ensure!(xz.status.success(), "{}", String::from_utf8_lossy(&xz.stderr));
        Ok(String::from_utf8(xz.stdout)?)
    }

    /// The names of the columns of the results, and their rows. The time comes first.
    pub fn results(&self) -> Result<(Vec<String>, Vec<Vec<f64>>)> {
        let path = self.file("csv");
        let read = || -> Result<_> {
            let mut reader = csv::Reader::from_path(&path)?;
            let names = reader.headers()?.iter().map(String::from).collect();
            Ok((names, reader.deserialize().collect::<csv::Result<_>>()?))
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    fn file(&self, extension: &str) -> PathBuf {
        self.folder.join(format!("{}.{extension}", self.name))
    }
}
