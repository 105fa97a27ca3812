# Every output appears atomically, so a killed workflow needs neither unlocking nor cleaning.
rerun-incomplete: true
nolock: true
scheduler: greedy
