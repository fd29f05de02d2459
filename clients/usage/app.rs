// With `mod licensing;`. The top of that file names the crates to add.
let license = licensing::License::open(licensing::Options { trial: true, ..Default::default() });
if !license.status().is_active() {
    license.buy(&licensing::Choice::default(), |url| println!("Pay at {url}"))?;
}
println!("{:?} Can export: {}", license.status(), license.has("export"));
