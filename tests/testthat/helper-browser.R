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
  page <- function(method, ...) send(method, ..., .session = session)
  page("Page.enable")
  page("Page.addScriptToEvaluateOnNewDocument", source = "
    addEventListener('error', (event) => window.failure = event.message);
    addEventListener('unhandledrejection', (event) => window.failure = String(event.reason));
  ")
  page
}

# Each message ends with a zero byte.
browser_reply <- function(file, id) {
  bytes <- readBin(file, "raw", file.size(file))
  messages <- readBin(bytes, "character", sum(bytes == 0))
  own <- messages[startsWith(messages, sprintf("{\"id\":%d,", id))]
  Encoding(own) <- "UTF-8"
  if (length(own) > 0) jsonlite::fromJSON(own)
}

# The first value of `get` that is neither NULL nor FALSE.
wait_for <- function(get, seconds = 120) {
  deadline <- Sys.time() + seconds
  while (is.null(value <- get()) || isFALSE(value)) {
    if (Sys.time() > deadline) stop("The browser did not answer.")
    Sys.sleep(0.005)
  }
  value
}

# Values are put into `code` as JSON, at each %s. An error in any script of the page stops the test.
page_value <- function(page, code, ...) {
  values <- lapply(list(...), jsonlite::toJSON, auto_unbox = TRUE, digits = NA)
  code <- paste("if (window.failure) throw Error(failure);", do.call(sprintf, c(code, values)))
  reply <- page("Runtime.evaluate", expression = code, returnByValue = TRUE)
  if (!is.null(reply$exceptionDetails)) stop(reply$result$description)
  reply$result$value
}

# A property, or a call such as "checkVisibility()", of each element that matches.
page_values <- function(page, selector, property) {
  code <- paste0("[...document.querySelectorAll(%s)].map((element) => element.", property, ")")
  page_value(page, code, selector)
}

text_by_id <- function(page, id) page_values(page, paste0("#", id), "textContent")

is_shown <- function(page, selector) {
  page_values(page, selector, "checkVisibility({visibilityProperty: true})")
}

# A row for each element that matches, with its place in the window.
page_boxes <- function(page, selector) {
  page_values(page, selector, "getBoundingClientRect().toJSON()")
}

# Opens `file`, or without one reloads the page.
load_page <- function(page, file = NULL) {
  page_value(page, "window.stale = true")
  if (is.null(file)) page("Page.reload") else page("Page.navigate", url = paste0("file://", file))
  loaded <- "!window.stale && document.readyState === 'complete'"
  # The old page may go away during the question.
  ask <- function() page("Runtime.evaluate", expression = loaded)$result$value
  wait_for(function() tryCatch(ask(), error = function(condition) NULL))
}

resize_window <- function(page, width, height = 850) {
  page(
    "Emulation.setDeviceMetricsOverride",
    width = width, height = height, deviceScaleFactor = 1, mobile = FALSE
  )
  wait_for(function() page_value(page, "innerWidth") == width)
}

# Where an element has its middle, or a share of its width and height. It is scrolled to if need be.
place_of <- function(page, selector, at = c(0.5, 0.5)) {
  code <- "document.querySelector(%s).closest('svg, :not(svg *)')
    .scrollIntoView({block: 'nearest'})"
  page_value(page, code, selector)
  box <- page_boxes(page, selector)[1, ]
  c(box$x + at[[1]] * box$width, box$y + at[[2]] * box$height)
}

mouse_event <- function(page, type, place, ...) {
  page("Input.dispatchMouseEvent", type = type, x = place[[1]], y = place[[2]], ...)
}

click_on <- function(page, selector, at = c(0.5, 0.5), clicks = 1) {
  place <- place_of(page, selector, at)
  for (count in seq_len(clicks)) {
    for (type in c("mousePressed", "mouseReleased")) {
      mouse_event(page, type, place, button = "left", clickCount = count)
    }
  }
}

# `by` is in pixels of the window.
drag_on <- function(page, selector, by) {
  place <- place_of(page, selector)
  mouse_event(page, "mousePressed", place, button = "left", clickCount = 1)
  mouse_event(page, "mouseMoved", place + by, button = "left", buttons = 1)
  mouse_event(page, "mouseReleased", place + by, button = "left", clickCount = 1)
}

# Keys by their names in JavaScript, perhaps after "Shift+" or "Ctrl+".
press_keys <- function(page, ...) {
  codes <- c(
    Backspace = 8, Tab = 9, Enter = 13, Escape = 27, " " = 32, ArrowRight = 39, Delete = 46
  )
  for (chord in c(...)) {
    key <- sub("^(Shift|Ctrl)[+]", "", chord)
    held <- 2 * startsWith(chord, "Ctrl+") + 8 * startsWith(chord, "Shift+")
    text <- if (key == "Enter") "\r" else if (nchar(key) == 1 && held != 2) key else ""
    for (type in c("keyDown", "keyUp")) {
      page(
        "Input.dispatchKeyEvent", type = type, key = key, text = text, modifiers = held,
        windowsVirtualKeyCode = if (key %in% names(codes)) codes[[key]] else 0
      )
    }
  }
}

type_text <- function(page, text) page("Input.insertText", text = text)

choose_file <- function(page, selector, file) {
  root <- page("DOM.getDocument", depth = 0)$root$nodeId
  input <- page("DOM.querySelector", nodeId = root, selector = selector)$nodeId
  page("DOM.setFileInputFiles", nodeId = input, files = list(file))
}

# Clicks what saves `file`, and waits for that.
download_by <- function(page, selector, file) {
  unlink(file)
  click_on(page, selector)
  wait_for(function() isTRUE(file.size(file) > 0))
  file
}
