routes = declare_dependency(dependencies: base)
