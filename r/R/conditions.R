# Errors and warnings, in R's terms: its names for the arguments, and numbers that count from 1.

argument_names <- c(n_clusters = "k", sample_weight = "weights", random_state = "seed")

# The call of the function that the user called, as conditions show it.
user_call <- function() {
  own <- topenv()
  is_own <- function(frame) identical(environment(sys.function(frame)), own)
  sys.call(Find(is_own, seq_len(sys.nframe())))
}

new_condition <- function(type, kind, message, ...) {
  classes <- c(paste("odclust", kind, type, sep = "_"), paste0("odclust_", type), type, "condition")
  structure(list(message = message, call = user_call(), ...), class = classes)
}

refuse <- function(...) stop(new_condition("error", "input", paste0(...)))

# A condition from the terms of one of the library's messages.
from_library <- function(type, kind, message, column_names, data_name = "x") {
  terms <- message$terms
  names <- message$names
  is_counted <- terms %in% c("row", "column", "cluster")
  names[is_counted] <- sprintf("%.0f", as.numeric(names[is_counted]) + 1)
  is_renamed <- terms == "option" & names %in% names(argument_names)
  names[is_renamed] <- argument_names[names[is_renamed]]

  spell <- function(term, name, value) {
    if (term == "column" && length(column_names)) {
      name <- sQuote(column_names[as.integer(name)], FALSE)
    }
    switch(term,
      text = name,
      data = paste0("`", data_name, "`"),
      option = paste0("`", name, if (nzchar(value)) " = ", value, "`"),
      paste(term, name)
    )
  }
  first <- function(term) names[match(term, terms)]
  new_condition(
    type, kind, paste(mapply(spell, terms, names, message$values), collapse = ""),
    option = first("option"), row = as.numeric(first("row")), column = as.numeric(first("column"))
  )
}

# Runs one of the entries in entries.c with these arguments, and signals its errors and warnings.
call_library <- function(entry, ..., column_names = NULL, data_name = "x") {
  fail <- function(kind, message) stop(from_library("error", kind, message, column_names, data_name))
  result <- .Call(entry, list(..., fail = fail))
  if (is.list(result)) {
    for (message in result$warnings) {
      warning(from_library("warning", message$kind, message, column_names, data_name))
    }
    result$warnings <- NULL
  }
  result
}
