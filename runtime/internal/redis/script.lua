-- Every step that must be atomic, within one partition. docs/redis-format.md
-- describes the keys. KEYS[1] is the head; the other keys share its hash tag,
-- and cannot be declared because values name their own guards.
--
-- ARGV: operation, a random epoch in case one is needed, the cache's name, then
-- the operation's arguments. Reply: epoch, position, then the results.

local HISTORY = 8192             -- writes remembered, of keys and of guards
local HISTORY_TTL = 7 * 86400000 -- milliseconds, as are all spans here
local MAX_TTL = 30 * 86400000
local ETERNAL_TTL = 86400000

-- Where a value's fields start.
local STAMP, DEADLINE, SHAPE, WRITTEN, EXPIRES, GRACE, TAGS, GUARDS = 10, 18, 30, 38, 46, 54, 63, 67

local head = KEYS[1]
local base = string.sub(head, 1, -5)
local keyHistory, guardHistory = base .. 'hk:' .. ARGV[3], base .. 'hg:' .. ARGV[3]
local call, pcall = redis.call, redis.pcall

-- Redis at maxmemory refuses a script's first write if that may use memory, and
-- none after it. So ask with a write that changes nothing, then make one that is
-- always allowed: a full server takes no values, but invalidations still cross.
local full = pcall('SET', base, '', 'XX')
full = type(full) == 'table' and full.err ~= nil

-- Naming two absent keys also fails on both sides of a slot that is migrating,
-- where a script would see only some of the partition.
call('DEL', base, base .. '-')

-- The replication ID changes when a server restarts or a replica is promoted,
-- which is when writes may have been lost. An ACL may forbid INFO.
local info = pcall('INFO', 'replication')
local server = type(info) == 'string' and string.match(info, 'master_replid:(%x+)')

local state = pcall('HMGET', head, 'epoch', 'seq', 'dropped', 'server')
local epoch, seq, dropped = state[1], tonumber(state[2]), tonumber(state[3])

local function newEpoch()
  epoch, seq, dropped = ARGV[2], 0, 0
  call('DEL', head)
  call('HSET', head, 'epoch', epoch, 'seq', 0, 'dropped', 0, 'server', server or '')
end

if not (epoch and #epoch == 8 and seq and dropped) or (server and server ~= state[4]) then
  newEpoch()
end

local function position() return epoch .. struct.pack('>I8', seq) end
local function number(s, at) return (struct.unpack('>I8', s, at)) end
local function field(s, at) return string.sub(s, at, at + 7) end

-- later compares two times in halves, since a Lua number has only 53 bits.
local function later(a, b)
  local ahi, alo = struct.unpack('>I4I4', a)
  local bhi, blo = struct.unpack('>I4I4', b)
  return ahi > bhi or (ahi == bhi and alo > blo)
end

-- get returns the string under a key, if it starts with prefix.
local function get(key, prefix)
  local s = pcall('GET', key)
  return type(s) == 'string' and string.sub(s, 1, #prefix) == prefix and s
end

-- A history maps what was written lately to its position. Its floor, kept under
-- the epoch's name, stands for all that it has forgotten.
local floors = {}

local function floor(history)
  if not floors[history] then
    floors[history] = tonumber(pcall('ZSCORE', history, 'floor' .. epoch))
    if not floors[history] then
      floors[history] = seq
      call('UNLINK', history)
      call('ZADD', history, seq, 'floor' .. epoch)
    end
    call('PEXPIRE', history, HISTORY_TTL)
  end
  return floors[history]
end

local function writtenSince(history, id, mark)
  if #mark < 16 or field(mark, 1) ~= epoch then return true end
  local since = number(mark, 9)
  return floor(history) > since or (tonumber(call('ZSCORE', history, id)) or 0) > since
end

local function trim(history)
  local excess = call('ZCARD', history) - HISTORY
  if excess > 0 then
    local last = call('ZRANGE', history, excess, excess, 'WITHSCORES')[2]
    call('ZREMRANGEBYRANK', history, 0, excess)
    call('ZADD', history, last, 'floor' .. epoch)
  end
end

local function guards(value)
  local ids = {}
  if #value < GUARDS then return nil end
  local n = 2 + struct.unpack('>I4', value, TAGS)
  if #value < GUARDS - 1 + 8 * n then return nil end
  for i = 1, n do ids[i] = field(value, GUARDS + 8 * (i - 1)) end
  return ids
end

local function overtaken(ids, mark)
  for _, id in ipairs(ids) do
    if writtenSince(guardHistory, id, mark) then return true end
  end
  return false
end

-- valid returns the value under a name, unless one of its guards has gone.
local function valid(name)
  local key = base .. 'v:' .. name
  local value = get(key, '\1' .. epoch)
  local ids = value and guards(value)
  local stamp = ids and number(value, STAMP)
  local ok = ids and stamp <= seq
  for _, id in ipairs(ids or {}) do
    local guard = ok and get(base .. 'g:' .. id, epoch)
    ok = guard and #guard == 16 and number(guard, 9) <= stamp
  end
  if not ok then
    call('UNLINK', key)
    return false
  end
  if stamp < seq then call('SETRANGE', key, 1, position()) end
  return value
end

-- lifetime is how long Redis keeps a value. It is always finite, so that what a
-- clear leaves behind goes in the end.
local function lifetime(value, deadline, now)
  if number(deadline, 1) >= 2 ^ 63 then return ETERNAL_TTL end
  return math.min(MAX_TTL, math.ceil((number(deadline, 1) - number(now, 1) + number(value, GRACE)) / 1e6))
end

-- keepGuards makes a value's guards exist for at least as long as it does.
local function keepGuards(value, ttl)
  for _, id in ipairs(guards(value)) do
    local key = base .. 'g:' .. id
    local guard = get(key, epoch)
    if not guard or #guard ~= 16 or number(guard, 9) > seq then
      call('SET', key, position(), 'PX', ttl)
    elseif call('PTTL', key) < ttl then
      call('PEXPIRE', key, ttl)
    end
  end
end

local function store(name, value, now)
  local ttl = lifetime(value, field(value, DEADLINE), now)
  if full or ttl <= 0 then return end
  call('SET', base .. 'v:' .. name, '\1' .. position() .. string.sub(value, DEADLINE), 'PX', ttl)
  keepGuards(value, ttl)
end

local ops, out = {}, {}

-- audit(position that the caller has seen) -> position of the last guard drop
function ops.audit()
  if field(ARGV[4], 1) == epoch and number(ARGV[4], 9) > seq then newEpoch() end
  out[1] = dropped
end

-- mark() -> position of the cache's last write
function ops.mark()
  out[1] = 0
  for _, history in ipairs({keyHistory, guardHistory}) do
    floor(history)
    out[1] = math.max(out[1], tonumber(call('ZRANGE', history, -1, -1, 'WITHSCORES')[2]))
  end
end

-- read(shape, now, since, lease span or 0, token, cache guard, {name, space guard, damaged})
--   -> {value or '', lease or 'busy' or ''}
function ops.read()
  local shape, now, since, span, token, cache = unpack(ARGV, 4, 9)
  for i = 10, #ARGV, 3 do
    local name, lease = ARGV[i], ''
    if ARGV[i + 2] == '1' then call('UNLINK', base .. 'v:' .. name) end
    local value = valid(name)
    if value and field(value, SHAPE) ~= shape then value = false end
    local fresh = value and later(field(value, DEADLINE), now) and later(field(value, WRITTEN), since)
    if not fresh and span ~= '0' then
      -- Nobody need wait for a load that a clear has already overtaken.
      local held = get(base .. 'l:' .. name, epoch)
      if held and not overtaken({cache, ARGV[i + 1]}, held) then
        lease = 'busy'
      else
        floor(guardHistory)
        lease = position() .. token
        call('SET', base .. 'l:' .. name, lease, 'PX', span)
      end
    end
    out[#out + 1] = value or ''
    out[#out + 1] = lease
  end
end

-- fill(now, {name, lease, value or ''}) -> {1 unless overtaken}
function ops.fill()
  for i = 5, #ARGV, 3 do
    local name, lease, value = unpack(ARGV, i, i + 2)
    local ok = get(base .. 'l:' .. name, lease)
    if ok then
      call('DEL', base .. 'l:' .. name)
      ok = value ~= '' and not overtaken(guards(value), lease)
    end
    if ok then store(name, value, ARGV[4]) end
    out[#out + 1] = ok and 1 or 0
  end
end

-- renew(span, {name, lease})
function ops.renew()
  for i = 5, #ARGV, 2 do
    local key = base .. 'l:' .. ARGV[i]
    if get(key, ARGV[i + 1]) then call('PEXPIRE', key, ARGV[4]) end
  end
end

local function publish(channel, prefix, body)
  call('HSET', head, 'seq', seq, 'dropped', dropped)
  call('PUBLISH', channel, prefix .. position() .. body)
end

-- write(channel, message prefix, message body, mark, now, {name, key ID, value or ''})
--   -> {1 unless overtaken}
function ops.write()
  local mark, now = ARGV[7], ARGV[8]
  floor(keyHistory)
  for i = 9, #ARGV, 3 do
    local value = ARGV[i + 2]
    local ok = value ~= '' and not writtenSince(keyHistory, ARGV[i + 1], mark) and not overtaken(guards(value), mark)
    out[#out + 1] = ok and 1 or 0
  end
  seq = seq + 1
  publish(unpack(ARGV, 4, 6))
  for n, ok in ipairs(out) do
    local name, id, value = unpack(ARGV, 6 + 3 * n, 8 + 3 * n)
    call('UNLINK', base .. 'v:' .. name, base .. 'l:' .. name)
    call('ZADD', keyHistory, seq, id)
    if ok == 1 then store(name, value, now) end
  end
  trim(keyHistory)
end

-- drop(channel, message prefix, message body, {guard})
function ops.drop()
  floor(guardHistory)
  seq = seq + 1
  dropped = seq
  publish(unpack(ARGV, 4, 6))
  for i = 7, #ARGV do
    call('DEL', base .. 'g:' .. ARGV[i])
    call('ZADD', guardHistory, seq, ARGV[i])
  end
  trim(guardHistory)
end

-- touch(name, deadline, now)
function ops.touch()
  local name, deadline, now = unpack(ARGV, 4, 6)
  local value = valid(name)
  if not value then return end
  if later(deadline, field(value, EXPIRES)) then deadline = field(value, EXPIRES) end
  local ttl = lifetime(value, deadline, now)
  if ttl > 0 and later(deadline, field(value, DEADLINE)) then
    call('SETRANGE', base .. 'v:' .. name, DEADLINE - 1, deadline)
    call('PEXPIRE', base .. 'v:' .. name, ttl)
    keepGuards(value, ttl)
  end
end

ops[ARGV[1]]()
return {position(), out}
