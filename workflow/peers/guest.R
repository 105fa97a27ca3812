# The far end of `r.py`: `Rscript guest.R PACKAGE ADAPTER`.
#
# A request names a function of ADAPTER and then its arguments, each as text or as numbers. The
# reply is the list of numeric vectors that the function returns. The first reply comes unasked,
# and says whether PACKAGE is installed.

requests <- file("stdin", "rb")
replies <- file("/dev/stdout", "wb", raw = TRUE)
sink(stderr())

read_text <- function() readBin(requests, "character")

read_numbers <- function() {
  count <- readBin(requests, "double")
  readBin(requests, "double", count)
}

read_arguments <- function() {
  found <- list()
  while (nzchar(name <- read_text())) {
    found[[name]] <- if (read_text() == "text") read_text() else read_numbers()
  }
  found
}

reply <- function(vectors) {
  sizes <- c(length(vectors), lengths(vectors))
  for (vector in c(list(sizes), vectors)) writeBin(as.double(vector), replies)
  flush(replies)
}

# The largest resident size that this process has had. Only Linux tells.
peak_mb <- function() {
  if (!file.exists("/proc/self/status")) return(NaN)
  line <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("\\D", "", line)) / 1024
}

# R evaluates `work` only when it is first used. Sys.time() is finer than system.time().
timed <- function(work) {
  start <- Sys.time()
  force(work)
  seconds <- as.double(Sys.time() - start, units = "secs")
  list(value = work, usage = c(seconds, peak_mb()))
}

serve <- function(package, adapter) {
  unlink(tempdir(), recursive = TRUE) # this process ends by a kill, which would leave it behind
  installed <- requireNamespace(package, quietly = TRUE)
  reply(list(installed))
  if (installed) source(adapter)
  while (length(name <- read_text())) reply(do.call(name, read_arguments()))
}

do.call(serve, as.list(commandArgs(trailingOnly = TRUE)))
