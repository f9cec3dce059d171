-- Passes messages of many sizes through queues, so that few objects live long.
local queues, checksum = {}, 0
for number = 1, 60000 do
    local name = "queue" .. number * 7919 % 53
    local queue = queues[name] or {}
    queues[name] = queue
    queue[#queue + 1] = { id = number, text = string.rep("m", number * 31 % 200) .. number }
    if #queue > 10 + number % 40 then
        local texts = {}
        for i, message in ipairs(queue) do texts[i] = message.text end
        checksum = (checksum + #table.concat(texts, ",")) % 1000003
        queues[name] = nil
    end
end
print(checksum)
