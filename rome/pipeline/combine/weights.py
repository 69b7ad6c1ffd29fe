import numpy as np, scipy
from rome.common.arrays import Floats
KAPPA=0.5; OWN=0.5; NORM="harm"

def learn_weights(errors, prior, levels):
    m=len(prior); sums=np.zeros((levels,m,m)); counts=np.zeros(levels)
    for e in errors:
        G=e.errors@e.errors.T; d=np.diag(G)
        if not d.any(): continue
        d=np.maximum(d,1e-12*d.max())
        sums[e.level]+=e.share*G/(1/np.mean(1/d) if NORM=="harm" else d.min()); counts[e.level]+=e.share
    if not counts.any(): return np.tile(prior,(levels,1))
    pooled=sums.sum(0)/np.count_nonzero(counts); out=[]
    away=np.eye(m)-prior[:,None]
    for G in sums:
        G=OWN*G+(1-OWN)*pooled
        Q=G+KAPPA*away.T@away
        d=np.sqrt(np.diag(Q)); L=np.linalg.cholesky(Q/np.outer(d,d)+1e-9*np.eye(m))
        w=scipy.optimize.nnls(L.T,np.linalg.solve(L,1/d))[0]/d; out.append(w/w.sum())
    return np.array(out)
