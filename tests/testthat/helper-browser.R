# Headless Chromium, driven by its DevTools protocol through a pipe. It opens local files only.

# Returns a function that sends one command to a fresh page and gives its result.
local_browser <- function(downloads, frame = parent.frame()) {
  testthat::skip_on_cran()
  testthat::skip_on_os("windows")
  testthat::skip_if_not_installed("processx")
  program <- setdiff(Sys.which(c("chromium", "chromium-browser")), "")
  testthat::skip_if(length(program) == 0, "Chromium is not on the PATH")
  # A snap cannot read R's temporary folder.
  version <- processx::run(program[1], "--version", error_on_status = FALSE)
  testthat::skip_if(grepl("snap", paste(version$stdout, version$stderr)), "Chromium is a snap")
  folder <- withr::local_tempdir(.local_envir = frame)
  pipes <- c(COMMANDS = file.path(folder, "commands"), REPLIES = file.path(folder, "replies"))
  commands <- fifo(pipes[[1]], "w+b", blocking = TRUE)
  file.create(pipes[[2]])
  flags <- c(
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
    "--remote-debugging-pipe", "--window-size=1200,850",
    paste0("--user-data-dir=", file.path(folder, "profile")),
    # Containers often allow no sandbox, and have little shared memory.
    "--no-sandbox", "--disable-dev-shm-usage"
  )
  script <- 'exec "$@" 3<"$COMMANDS" 4>"$REPLIES"'
  browser <- processx::process$new(
    "sh", c("-c", script, "sh", program[1], flags, "about:blank"), env = c("current", pipes)
  )
  withr::defer(envir = frame, {
    browser$kill_tree()
    close(commands)
  })
  id <- 0
  send <- function(method, ..., .session = NULL) {
    id <<- id + 1
    command <- list(id = id, method = method, params = list(...), sessionId = .session)
    json <- jsonlite::toJSON(Filter(length, command), auto_unbox = TRUE, digits = NA)
    writeBin(c(charToRaw(json), as.raw(0)), commands)
    flush(commands)
    reply <- wait_for(function() browser_reply(pipes[[2]], id))
    if (!is.null(reply$error)) stop(method, ": ", reply$error$message)
    reply$result
  }
  send("Browser.setDownloadBehavior", behavior = "allow", downloadPath = downloads)
  target <- send("Target.createTarget", url = "about:blank")$targetId
  session <- send("Target.attachToTarget", targetId = target, flatten = TRUE)$sessionId
  function(method, ...) send(method, ..., .session = session)
}

# Each message ends with a zero byte.
browser_reply <- function(file, id) {
  bytes <- readBin(file, "raw", file.size(file))
  messages <- readBin(bytes, "character", sum(bytes == 0))
  own <- messages[startsWith(messages, sprintf("{\"id\":%d,", id))]
  if (length(own) > 0) jsonlite::fromJSON(own)
}

# The first value of `get` that is neither NULL nor FALSE.
wait_for <- function(get, seconds = 120) {
  deadline <- Sys.time() + seconds
  while (is.null(value <- get()) || isFALSE(value)) {
    if (Sys.time() > deadline) stop("The browser did not answer.")
    Sys.sleep(0.02)
  }
  value
}

page_value <- function(page, code) {
  page("Runtime.evaluate", expression = code, returnByValue = TRUE)$result$value
}

page_text <- function(page, id) {
  page_value(page, sprintf("document.getElementById('%s').textContent", id))
}

# Opens `file`, or without one reloads the page.
load_page <- function(page, file = NULL) {
  page_value(page, "window.stale = true")
  if (is.null(file)) page("Page.reload") else page("Page.navigate", url = paste0("file://", file))
  loaded <- "!window.stale && document.readyState === 'complete'"
  wait_for(function() tryCatch(page_value(page, loaded), error = function(condition) NULL))
}

# Clicks an element in its middle, or a picture at a share of its width and height.
click_on <- function(page, selector, at = c(0.5, 0.5)) {
  box <- page_value(page, sprintf(
    "document.querySelector('%s').getBoundingClientRect().toJSON()", selector
  ))
  for (type in c("mousePressed", "mouseReleased")) {
    page(
      "Input.dispatchMouseEvent", type = type, button = "left", clickCount = 1,
      x = box$x + at[[1]] * box$width, y = box$y + at[[2]] * box$height
    )
  }
}

press_key <- function(page, key) {
  for (type in c("keyDown", "keyUp")) page("Input.dispatchKeyEvent", type = type, key = key)
}

download_counts <- function(page, file) {
  unlink(file)
  click_on(page, "#download")
  wait_for(function() isTRUE(file.size(file) > 0))
  file
}
