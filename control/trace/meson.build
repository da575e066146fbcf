trace = declare_dependency(
  link_with: static_library('trace', 'story.c', 'subscription.c', dependencies: [router, input]),
  dependencies: [router, input])
