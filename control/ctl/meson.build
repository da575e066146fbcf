ctl = declare_dependency(
  sources: files('connection.c', 'main.c', 'prompt.c', 'submit.c'),
  dependencies: [routes, syntax, dependency('libedit')])
