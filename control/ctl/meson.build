ctl = declare_dependency(
  sources: files('connection.c', 'main.c', 'prompt.c', 'submit.c'),
  dependencies: [route_files, syntax, dependency('libedit')])
