caches:
  greetings: {ttl: 1m}
