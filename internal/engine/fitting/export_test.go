package fitting

var Draw = draw
