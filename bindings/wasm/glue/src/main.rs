//! Generates a module's JavaScript glue: `glue MODULE DIRECTORY`. It spares installing the
//! wasm-bindgen program, and cannot differ from the library in version.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [module, directory] = &arguments[..] else {
        return Err("usage: glue MODULE DIRECTORY".into());
    };
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen
        .input_path(module)
        .out_name("raw")
        .web(true)?
        .typescript(true)
        .omit_default_module_path(true);
    Ok(bindgen.remove_name_section(true).remove_producers_section(true).generate(directory)?)
}
