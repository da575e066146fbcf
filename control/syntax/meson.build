syntax = declare_dependency(
  link_with: static_library('syntax', 'syntax.c', dependencies: base),
  dependencies: base)
