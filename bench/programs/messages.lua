-- A small heap: a few sensors format readings, which wait in a short queue and are parsed again.
local function sensor(name)
    return coroutine.wrap(function()
        for tick = 1, math.huge do
            coroutine.yield(string.format("%s=%d;%s", name, tick * 7 % 1000, ("x"):rep(tick * 13 % 90)))
        end
    end)
end

local sensors, queue, sum = {}, {}, 0
for round = 1, 5000 do
    local which = round % 7 + 1
    sensors[which] = round % 97 ~= 0 and sensors[which] or sensor("sensor" .. round)
    table.insert(queue, { text = sensors[which](), round = round })
    while #queue > round % 23 do
        sum = sum + tonumber(table.remove(queue, 1).text:match("=(%d+)"))
    end
end
print(sum)
