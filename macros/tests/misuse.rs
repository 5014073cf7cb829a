//! Each misuse of an attribute gives one error, which points at the mistake and names the remedy.

#[test]
fn misuse_gives_one_error_at_the_mistake() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
