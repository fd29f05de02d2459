fn main() {
    // The compiler cannot see that a new file in this folder belongs in the binary.
    println!("cargo::rerun-if-changed=migrations");
}
