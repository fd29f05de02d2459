from licensing import License  # pip install cryptography

license = License.open(trial=True)
if not license.status().is_active:
    license.buy(lambda url: print("Pay at", url))
print(license.status(), "Can export:", license.has("export"))
