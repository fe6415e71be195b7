"""The tests. As a package, it lets them share modules such as `test.scenes`."""
