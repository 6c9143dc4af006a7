(city Zürich)
