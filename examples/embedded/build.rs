fn main() -> Result<(), cogen::Error> {
    let interpreter = cogen::Builder::new("rules/interp.fo");
    interpreter.clone().argument("@rules/shipping.rule").write("shipping.rs")?;
    interpreter.argument("@rules/discount.rule").write("discount.rs")
}
