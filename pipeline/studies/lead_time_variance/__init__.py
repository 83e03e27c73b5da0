"""The variance of errors over the lead time, top-down and bottom-up (Wanke, Mendes & Arkader)."""
