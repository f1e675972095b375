//! A module may use only those of the layers before its own.

use std::{fs, path::Path};

const LAYERS: &str = "error < delimited job math < optimise < family < series < markov < model \
    < hmm factor hierarchy migration < interactive sectors mixtures < smc < auto < forecast \
    < loss resample validation";

fn text_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| text_of(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn no_layer_uses_one_above_it() {
    let layer = |module: &str| {
        let found = LAYERS.split('<').position(|layer| layer.split(' ').any(|name| name == module));
        found.filter(|_| !module.is_empty()).unwrap_or_else(|| panic!("`{module}` has no layer"))
    };
    for entry in fs::read_dir("src").unwrap() {
        let path = entry.unwrap().path();
        let (module, text) = (path.file_stem().unwrap().to_str().unwrap(), text_of(&path));
        // Every way out of a module must be a `crate::` path, or it would not be seen.
        assert!(!text.contains(if path.is_dir() { "super::super" } else { "super::" }), "{module}");
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for rest in code.flat_map(|line| line.split("crate::").skip(1)) {
            let used = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            assert!(used == module || layer(used) < layer(module), "{module} uses {used}");
        }
    }
}
