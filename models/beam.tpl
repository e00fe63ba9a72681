CANTILEVER, RUN {run}
{load:10.3f}{length:10.7f}{width:10.7f}{depth:10.7f}
{modulus:14.7D}
