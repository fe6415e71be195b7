"""The tests. As a package, it lets them share helpers as `test.support`."""
