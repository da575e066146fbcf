trace = declare_dependency(
  link_with: static_library('trace',
    'filter.c', 'prediction.c', 'story.c', 'subscription.c', 'telling.c',
    dependencies: [router, input]),
  dependencies: [router, input])
