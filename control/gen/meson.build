gen = declare_dependency(dependencies: base)
