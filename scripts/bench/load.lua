-- wrk posts each line of a file as a body, round and round, and prints its figures as JSON.
local HELD_IN_MEMORY = 10000
local requests, file, turn = {}, nil, 0

function init(arguments)
  file = assert(io.open(arguments[1]))
  for line in file:lines() do
    requests[#requests + 1] = wrk.format("POST", nil, nil, line)
    if #requests > HELD_IN_MEMORY then
      requests = nil
      file:seek("set")
      break
    end
  end
end

function request()
  if requests then
    turn = turn % #requests + 1
    return requests[turn]
  end
  local line = file:read() or (file:seek("set") and file:read())
  return wrk.format("POST", nil, nil, line)
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('{"requests": %d, "seconds": %f, "p99_ms": %f, "refused": %d, "lost": %d}',
    summary.requests, summary.duration / 1e6, latency:percentile(99) / 1e3,
    errors.status, errors.connect + errors.read + errors.write + errors.timeout))
end
