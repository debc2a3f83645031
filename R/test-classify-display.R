# What a classifier of subjects prints and draws.

#' @export
as.data.frame.cytopoint_subject_classifier <- function(x, ...) x$subjects

#' @export
print.cytopoint_subject_classifier <- function(x, ...) {
  subjects <- x$subjects
  sizes <- table(subjects$group)
  two <- function(values) sprintf("%.2f", values)
  say(
    "Classifier of ", word_list(paste0(names(sizes), " (", sizes, ")")), ", from ",
    counted(nrow(x$measures), "measure"), " of ", counted(nrow(subjects), "subject"), "."
  )
  say(
    "For subjects left out, the AUC is ", two(x$auc), " (", show_percent(1 - x$alpha),
    " interval ", two(x$interval[[1]]), " to ", two(x$interval[[2]]), "), where 0.5 is chance and ",
    "1 is perfect; ", show_p(x$p_value), " from ", counted(x$nperm, "shuffle"), "."
  )
  if (nrow(x$pairs) > 1) print_first_rows(x$pairs, "pair")
  if (x$p_value <= x$alpha) {
    right <- tapply(subjects$predicted == subjects$group, subjects$group, sum)
    say("Put in their own group: ", word_list(paste(right, "of", sizes, names(sizes))), ".")
    say("The measures that matter most:")
    print_first_rows(x$measures, "measure", most = 5)
  } else {
    say("That is no clear gain over chance, so do not rely on its predictions.")
    if (min(sizes) < 5) say("With so few subjects, even groups that differ much may not show.")
  }
  if (x$images[["used"]] < x$images[["all"]]) {
    say(
      "The groups differ in their numbers of images, so only ", x$images[["used"]], " of the ",
      x$images[["all"]], " were used; see `match_images`."
    )
  }
  say_left_out(x$left_out)
  invisible(x)
}

#' @rdname classify_subjects
#' @export
plot.cytopoint_subject_classifier <- function(x, ...) {
  group <- x$subjects$group
  chances <- as.matrix(x$subjects[paste0("probability_", levels(group))])
  two <- nlevels(group) == 2
  shown <- chances[cbind(seq_along(group), if (two) 2 else as.integer(group))]
  label <- paste("Probability of", if (two) strtrim(levels(group)[2], 20) else "its own group")
  top <- utils::head(x$measures, 10)
  with_panels(1:2, function(panel) {
    if (panel == 1) {
      settings <- list(ylim = c(0, 1), main = sprintf("Left out: AUC %.2f", x$auc))
      rlang::exec(draw_by_group, shown, group, label, !!!utils::modifyList(settings, list(...)))
      graphics::abline(h = 1 / nlevels(group), lty = 3)
    } else {
      key <- c("May be chance", "Differs")
      bars <- list(top$share, 0 * top$share, top$share)
      draw_effects(top$measure, bars, top$p_adjusted <= x$alpha, "Share in the rule", key)
    }
  })
  invisible(x)
}
